import { resolverPlugin } from './deep-schemas.js';
import { markdownPlugin } from './markdown.js';

document.documentElement.classList.toggle('dark-mode', matchMedia('(prefers-color-scheme: dark)').matches);

SwaggerUIBundle({
  dom_id: '#swagger-ui',
  url: new URL('openapi.json', location.href).href,
  validatorUrl: null,
  // Try it out is off: the service no longer answers as an old version says.
  supportedSubmitMethods: [],
  plugins: [markdownPlugin, resolverPlugin],
});
