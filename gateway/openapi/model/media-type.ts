/** Letter case, spaces and quotes make no difference to a media type. */
export const plainMediaType = (written: string): string => written.toLowerCase().replace(/[\s"]/g, '');
