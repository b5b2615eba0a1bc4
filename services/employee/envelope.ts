export interface Envelope<Data> {
  readonly status: number;
  readonly message: string;
  readonly data: Data;
}

export function envelope<Data>(data: Data, status = 200, message = 'OK'): Envelope<Data> {
  return { status, message, data };
}
