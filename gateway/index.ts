import { layerOf } from './config/layer.js';
import type { SettingsInput } from './config/settings.js';
import { type Gateway, gatewayFrom } from './gateway.js';

export type { Gateway, SettingsInput as GatewaySettings };

/** Takes the keys of the settings file, and reads neither that file nor the environment. Throws when a value is wrong. */
export function createGateway(settings: SettingsInput = {}): Gateway {
  return gatewayFrom({ flags: {}, env: {}, base: layerOf('createGateway', settings) });
}
