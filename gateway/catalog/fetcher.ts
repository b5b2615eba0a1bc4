import { readFileSync } from 'node:fs';
import { rootCertificates } from 'node:tls';
import { messageOf } from '../common/errors.js';
import { createLimiter } from '../common/limiter.js';
import type { Settings } from '../config/settings.js';
import { DocumentError } from '../openapi/problem.js';
import type { Context } from './context.js';
import { createDownloader, type Downloader } from './download.js';
import { readLocalFile } from './read-file.js';

export interface Fetcher extends Pick<Context, 'fetch'> {
  close(): void;
}

// A service has only a few requests open at a time, so those that hang need no bound of their own.
const DOWNLOADS = { width: 16, slowAfter: 100, most: Number.POSITIVE_INFINITY };

export function createFetcher(settings: () => Settings): Fetcher {
  const limit = createLimiter(DOWNLOADS);
  const downloaders = new Map<string | undefined, Downloader>();
  let isClosed = false;

  function downloaderFor(url: string): Downloader {
    if (isClosed) throw new Error('The catalog is closed.');
    const caFile = url.startsWith('https:') ? settings().proxy.caFile : undefined;
    const downloader = downloaders.get(caFile) ?? createDownloader(caFile === undefined ? undefined : trusted(caFile));
    downloaders.set(caFile, downloader);
    return downloader;
  }

  return {
    fetch(route, url, { previous, background }) {
      if (route.spec.kind === 'file' && url.startsWith('file:')) return readLocalFile(url);
      const options = { headers: route.settings.specHeaders ?? {}, timeout: settings().docs.fetchTimeout, previous };
      return limit(() => downloaderFor(url).download(url, options), background);
    },
    close() {
      isClosed = true;
      for (const downloader of downloaders.values()) downloader.close();
    },
  };
}

function trusted(caFile: string): string[] {
  try {
    return [...rootCertificates, readFileSync(caFile, 'utf8')];
  } catch (error) {
    const message = `proxy.caFile cannot be read: ${messageOf(error)}`;
    throw new DocumentError({ code: 'document-unreachable', message, remedy: 'Correct the path of the file.' });
  }
}
