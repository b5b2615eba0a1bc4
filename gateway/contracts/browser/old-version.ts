declare const SwaggerUIBundle: (options: Record<string, unknown>) => unknown;

const domNode = document.getElementById('swagger-ui');
document.documentElement.classList.toggle('dark-mode', matchMedia('(prefers-color-scheme: dark)').matches);

// Try it out is off: the service no longer answers as an old version says.
SwaggerUIBundle({ domNode, url: domNode?.dataset.url, validatorUrl: null, supportedSubmitMethods: [] });

export {};
