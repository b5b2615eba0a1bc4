/** What is checked of one request. Plain data: it may cross to another thread. */
export interface Sample {
  /** Still percent-encoded. */
  readonly pathValues: ReadonlyMap<string, string>;
  /** With its `?`, or empty. */
  readonly query: string;
  readonly headers: ReadonlyMap<string, string>;
  /** A JSON body, and the key of the document's `content` that it falls under. */
  readonly body?: { readonly mediaType: string; readonly text: string } | undefined;
  /** Whether to take what the frameworks take. */
  readonly lenient?: boolean;
  /** A form, in which a framework also looks for query parameters. It has no `text` if it was too large to read. */
  readonly form?: { readonly contentType: string; readonly text?: string };
  /** Keys of the query that carry credentials, and so are no member of a free-form object. */
  readonly credentialKeys?: readonly string[];
}

/** One entry of a 400 problem's `errors`. */
export interface FieldError {
  readonly in: string;
  /** Of a parameter. */
  readonly name?: string;
  /** A JSON Pointer into the body, or into a parameter that is a list or an object. */
  readonly pointer?: string;
  readonly detail: string;
}

export interface Findings {
  /** Undefined if checking would take too long. */
  readonly errors: readonly FieldError[] | undefined;
  readonly ignoredPatterns: readonly string[];
}

export const MAX_ERRORS = 50;

export const lengthOf = ({ body, form }: Sample): number => (body ?? form)?.text?.length ?? 0;
