declare const SwaggerUIBundle: (options: Record<string, unknown>) => unknown;

const url = new URL('openapi.json', location.href).href;
document.documentElement.classList.toggle('dark-mode', matchMedia('(prefers-color-scheme: dark)').matches);

// Try it out is off: the service no longer answers as an old version says.
SwaggerUIBundle({ dom_id: '#swagger-ui', url, validatorUrl: null, supportedSubmitMethods: [] });

export {};
