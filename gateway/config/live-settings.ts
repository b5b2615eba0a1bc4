import { isDeepStrictEqual } from 'node:util';
import { messageOf } from '../common/errors.js';
import type { Problem } from '../openapi/problem.js';
import type { Layer } from './layer.js';
import { loadSettings, readFileLayers, type SettingsSources, settingsFileOf } from './load.js';
import { applicableOf } from './restart-keys.js';
import type { Settings } from './settings.js';
import { layerFromYaml } from './settings-text.js';
import { watchFile } from './watch-file.js';

export interface LiveSettings {
  current(): Settings;
  /** False until the Consul key, if one is named, has been read and accepted: without it a service could lack its `auth`. */
  isComplete(): boolean;
  problems(): readonly Problem[];
  /** The Consul key's value; undefined when there is no such key. */
  setConsulText(text: string | undefined): void;
  /** Follows the settings file. `onReload` runs after every attempt, accepted or not. Returns the function that stops. */
  watch(onReload: (hasChanged: boolean) => void): () => void;
}

/** Throws a UserError when the settings are wrong from the start. */
export function createLiveSettings(sources: SettingsSources): LiveSettings {
  let fileLayers = readFileLayers(sources);
  let current = withRunningValues(loadSettings(sources, fileLayers));
  const key = current.consul.settingsKey;
  let consulText: string | undefined;
  let complete = key === undefined;
  let hasReadKey = false;
  let keyProblem: Problem | undefined;
  let fileProblem: Problem | undefined;
  let problem: Problem | undefined;
  let onReload = (_hasChanged: boolean): void => {};

  const consulLayers = (): Layer[] =>
    consulText === undefined ? [] : [layerFromYaml(`the Consul key ${key}`, consulText, sources.env)];

  function reload(): void {
    const before = current;
    try {
      const { settings, deferred } = applicableOf(current, loadSettings(sources, [...fileLayers, ...consulLayers()]));
      if (!isDeepStrictEqual(settings, current)) current = settings;
      complete ||= hasReadKey;
      problem = deferred.length > 0 ? restartNeeded(deferred) : undefined;
    } catch (error) {
      problem = refused(error, complete);
    }
    onReload(current !== before);
  }

  function readFileAgain(): void {
    try {
      fileLayers = readFileLayers(sources);
      fileProblem = undefined;
    } catch (error) {
      fileProblem = refused(error, true);
    }
    reload();
  }

  // A renewed certificate keeps its path, so only a new object tells the listener to read it again.
  function renew(): void {
    current = { ...current };
    onReload(true);
  }

  return {
    current: () => current,
    isComplete: () => complete,
    problems: () => [fileProblem, keyProblem, problem].filter((one) => one !== undefined),
    setConsulText(text) {
      if (key === undefined) return;
      hasReadKey = true;
      keyProblem = text === undefined ? keyMissing(key, consulText !== undefined) : undefined;
      // A Consul that has lost its data must not take the policy with it.
      consulText = text ?? consulText;
      reload();
    },
    watch(listener) {
      onReload = listener;
      const file = settingsFileOf(sources);
      const stops = [
        ...(file === undefined ? [] : [watchFile(file, readFileAgain)]),
        ...Object.values(current.listener.tls ?? {}).map((tlsFile) => watchFile(tlsFile, renew)),
      ];
      return () => {
        for (const stop of stops) stop();
      };
    },
  };
}

/** Gives first settings the very shape of reloaded ones, so that reading the same file again is no change. */
function withRunningValues(settings: Settings): Settings {
  return applicableOf(settings, settings).settings;
}

function refused(error: unknown, isServing: boolean): Problem {
  return {
    code: 'settings-refused',
    message: `New settings were refused: ${messageOf(error)}`,
    remedy: `Correct them. Until then ${isServing ? 'the previous settings stay in force' : 'the gateway stays unready'}.`,
  };
}

function restartNeeded(keys: readonly string[]): Problem {
  return {
    code: 'restart-needed',
    message: `A change to ${keys.join(', ')} cannot be applied while the gateway runs. The other settings were applied.`,
    remedy: 'Set it in the file, the environment or a flag, and restart the gateway.',
  };
}

function keyMissing(key: string, hadValue: boolean): Problem {
  return {
    code: 'settings-key-missing',
    message: `Consul has no key ${key}.${hadValue ? ' Its last value stays in force.' : ''}`,
    remedy: 'Put the settings there as YAML, or an empty value for none.',
  };
}
