import { type JsonObject, objectEntries, objectOf, setOwn } from '../json.js';
import { takeFrom } from '../model/tree.js';
import { toJson } from '../text/json-text.js';
import { isExtension } from '../walk.js';

// From 3.1 on, the official JSON Schema refuses two things that the specification's text allows.

/** It takes only strings as a link's parameters. */
export function fitLink(link: JsonObject): void {
  const parameters = objectOf(link.parameters);
  for (const [name, value = null] of Object.entries(parameters)) {
    if (typeof value !== 'string') setOwn(parameters, name, toJson(value));
  }
}

/** It reads a callback's extensions as path items, so they move onto the first real one. */
export function fitCallback(callback: JsonObject): void {
  if (typeof callback.$ref === 'string') return;
  const extensions = takeFrom(callback, isExtension);
  Object.assign(objectEntries(callback)[0]?.[1] ?? {}, extensions);
}
