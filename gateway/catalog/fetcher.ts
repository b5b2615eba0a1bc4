import { messageOf } from '../common/errors.js';
import { createLimiter } from '../common/limiter.js';
import type { Settings } from '../config/settings.js';
import { readTrust } from '../proxy/tls-files.js';
import type { Context } from './context.js';
import { createDownloader, type Downloader } from './download.js';
import { untrusted } from './download-failures.js';
import { readLocalFile } from './read-file.js';

export interface Fetcher extends Pick<Context, 'fetch'> {
  close(): void;
}

// A service has only a few requests open at a time, so those that hang need no bound of their own.
const DOWNLOADS = { width: 16, slowAfter: 100, most: Number.POSITIVE_INFINITY };

export function createFetcher(settings: () => Settings): Fetcher {
  const limit = createLimiter(DOWNLOADS);
  const standard = createDownloader();
  const downloaders = [standard];
  /** The file is read again after each change of settings, as the proxy reads it. */
  const trusting = new WeakMap<Settings, Promise<Downloader>>();
  let isClosed = false;

  async function createTrusting(caFile: string): Promise<Downloader> {
    const downloader = createDownloader(await readTrust(caFile));
    downloaders.push(downloader);
    if (isClosed) downloader.close();
    return downloader;
  }

  async function downloaderFor(url: string, current: Settings): Promise<Downloader> {
    const { caFile } = current.proxy;
    if (caFile === undefined || !url.startsWith('https:')) return standard;
    const downloader = trusting.get(current) ?? createTrusting(caFile);
    trusting.set(current, downloader);
    return downloader.catch((error) => {
      trusting.delete(current);
      throw untrusted(messageOf(error));
    });
  }

  return {
    fetch(route, url, { previous, background }) {
      if (route.spec.kind === 'file' && url.startsWith('file:')) return readLocalFile(url);
      const options = { headers: route.settings.specHeaders ?? {}, timeout: settings().docs.fetchTimeout, previous };
      return limit(async () => (await downloaderFor(url, settings())).download(url, options), background);
    },
    close() {
      isClosed = true;
      for (const downloader of downloaders) downloader.close();
    },
  };
}
