import { isLoopbackHost } from '../../common/listen.js';
import { docsAccessOf } from '../../config/settings.js';
import type { GuardedRequest } from '../../proxy/guard.js';
import { allowingWhatIsAsked, isPreflight } from './cors.js';
import type { PolicyStep, StepSetup } from './step.js';

/** To the portal, a route's host is another origin. This lets "Try it out" call it, without cookies. */
export function portalCorsStep({ service, settings }: StepSetup): PolicyStep | undefined {
  const hasPortal = settings.docs.ui && docsAccessOf(settings) !== 'off';
  if (!hasPortal || service.routes.every(({ host }) => host === undefined)) return undefined;
  const publicOrigin = URL.parse(settings.publicUrl ?? '')?.origin;
  return {
    onRequest(context) {
      const { request } = context;
      const { origin } = request.message.headers;
      if (origin === undefined || request.route.host === undefined) return undefined;
      if (origin !== publicOrigin && !isGatewayAddress(origin, request)) return undefined;
      const grant = { 'access-control-allow-origin': origin };
      if (isPreflight(request.message)) {
        return { status: 204, headers: { ...grant, ...allowingWhatIsAsked(request.message), vary: 'Origin' } };
      }
      context.responseHeaders = {
        vary: 'Origin',
        ...context.responseHeaders,
        ...grant,
        'access-control-expose-headers': '*',
      };
      return undefined;
    },
  };
}

/** A name could be anyone's, so without `publicUrl` only the address that took the connection counts, and loopback. */
function isGatewayAddress(origin: string, { message, caller }: GuardedRequest): boolean {
  const url = URL.parse(origin);
  if (!url || (Number(url.port) || (url.protocol === 'https:' ? 443 : 80)) !== caller.port) return false;
  const host = url.hostname.replace(/^\[|\]$/g, '');
  return isLoopbackHost(host) || host === message.socket.localAddress?.replace(/^::ffff:/, '');
}
