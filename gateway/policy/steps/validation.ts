import { andThen, mapInTurn } from '../../common/eventual.js';
import { createValidation } from '../validation/validate.js';
import type { PolicyStep, StepSetup } from './step.js';

/** A request is valid if any live revision takes it, and goes to those that do. */
export function validationStep({ service, checker, report }: StepSetup): PolicyStep | undefined {
  const mode = service.settings.validateRequests;
  if (!mode) return undefined;
  const validate = createValidation(service.group, checker, report, mode === 'lenient');
  return {
    onRequest(context) {
      const { revisions, body, request, requestHeaders } = context;
      if (!revisions) return undefined;
      const { candidates } = revisions;
      const call = { query: context.query ?? request.query, source: body, claimHeaders: requestHeaders };
      const checked = mapInTurn(candidates, (match) => validate(match.resolution.matches, call));
      return andThen(checked, (refusals) => {
        if (mode !== 'report') return revisions.drop((match) => refusals[candidates.indexOf(match)]);
        if (refusals.every(Boolean)) context.unenforced = refusals[0];
        return undefined;
      });
    },
  };
}
