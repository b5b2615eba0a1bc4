export type NodeType =
  | 'Document'
  | 'Info'
  | 'Contact'
  | 'License'
  | 'Server'
  | 'ServerVariable'
  | 'Tag'
  | 'ExternalDocs'
  | 'Components'
  | 'Paths'
  | 'PathItem'
  | 'Operation'
  | 'Parameter'
  | 'Header'
  | 'RequestBody'
  | 'MediaType'
  | 'Encoding'
  | 'Responses'
  | 'Response'
  | 'Callback'
  | 'Example'
  | 'Link'
  | 'SecurityScheme'
  | 'OAuthFlows'
  | 'OAuthFlow'
  | 'Schema'
  | 'Discriminator'
  | 'Xml';

/** What a field holds. `data` is any value, never looked into; `count` is an integer that is not negative. */
export type Shape =
  | 'string'
  | 'url'
  | 'boolean'
  | 'number'
  | 'count'
  | 'data'
  | { readonly node: NodeType }
  | { readonly list: Shape }
  | { readonly map: Shape }
  | { readonly choice: readonly string[] };

export type Fields = Readonly<Record<string, Shape>>;

export interface NodeSpec {
  /** In every 3.x version. */
  readonly fields: Fields;
  readonly since31?: Fields;
  readonly since32?: Fields;
  /** In Swagger 2.0 alone. */
  readonly swagger?: Fields;
  /** The type of every other member that is not an extension. */
  readonly others?: NodeType;
  /** Where under `components` such nodes are kept. Only these can be a `$ref`. */
  readonly section?: string;
}

export const node = (type: NodeType): Shape => ({ node: type });
export const list = (type: NodeType): Shape => ({ list: node(type) });
export const map = (type: NodeType): Shape => ({ map: node(type) });
export const choice = (...values: string[]): Shape => ({ choice: values });

/** Fields of one shape, from their names. */
export function all(shape: Shape, names: string): Fields {
  return Object.fromEntries(names.split(' ').map((name) => [name, shape]));
}
