import { plainMediaType } from '../../openapi/model/media-type.js';

/** Stands for the media type of a Swagger 2.0 response that has no `produces`, which may be any. */
export const UNSTATED = '*/*;unstated';

/** The same for every spelling of one media type. */
export function canonicalMediaType(name: string): string {
  const [type = '', ...parameters] = plainMediaType(name).split(';');
  const kept = parameters.filter((parameter) => parameter !== '' && parameter !== 'charset=utf-8');
  return [type, ...kept.sort()].join(';');
}

/** The media type itself and the ranges that hold it, the closest first (RFC 9110, 12.5.1). */
export function rangesHolding(mediaType: string, bySuffix: boolean): string[] {
  const [bare = ''] = mediaType.split(';');
  const syntax = bySuffix ? bare.replace(/\/.*\+/, '/') : bare;
  return [mediaType, bare, bare.replace(/\/.*\+/, '/*+'), syntax, bare.replace(/\/.*/, '/*'), '*/*'];
}

export const isText = (mediaType: string): boolean =>
  /^text\/(plain|csv)|xml\b|form-urlencoded|form-data/.test(mediaType);
