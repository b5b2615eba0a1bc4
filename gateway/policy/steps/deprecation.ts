import { headerIn } from '../../common/raw-headers.js';
import type { PolicyStep, StepSetup } from './step.js';

/** Adds `Deprecation` (RFC 9745) and `Sunset` (RFC 8594) to a deprecated operation's replies, unless the service has. */
export function deprecationStep({ deprecations }: StepSetup): PolicyStep {
  return {
    onReply({ revisions }, { headers }) {
      const match = revisions?.candidates[0];
      if (!match?.paths.hasDeprecated) return undefined;
      const [operation] = match.called.operations;
      const since =
        operation?.deprecated && !operation.hidden && deprecations()?.get(`${operation.method} ${operation.path}`);
      if (!since) return undefined;
      const [ownDate, ownSunset] = [headerIn(headers, 'deprecation'), headerIn(headers, 'sunset')];
      const sunset = ownSunset === undefined ? operation.sunset : Date.parse(ownSunset);
      // A sunset must not precede the deprecation, and may have passed before the gateway first saw either.
      const date = Math.min(since, sunset || since);
      if (ownDate === undefined) headers.push('Deprecation', `@${Math.floor(date / 1000)}`);
      if (ownSunset === undefined && sunset !== undefined) headers.push('Sunset', new Date(sunset).toUTCString());
      return undefined;
    },
  };
}
