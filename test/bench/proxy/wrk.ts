import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { promisify } from 'node:util';
import { type Running, type Stage, statusOf } from '../stage.js';

export interface Load {
  /** Asked for in turn. */
  readonly paths: string[];
  readonly headers?: Record<string, string>;
  /** Makes it a POST. */
  readonly body?: string;
}

export interface Sample {
  readonly perCpuSecond: number;
  readonly perSecond: number;
  readonly p99Milliseconds: number;
  readonly residentMegabytes: number;
}

const TICKS_PER_SECOND = 100;

/** User and system time of all its threads, fields 14 and 15 in proc(5). */
function cpuSecondsOf(pid: number) {
  const fields = readFileSync(`/proc/${pid}/stat`, 'utf8')
    .replace(/^.*\) /s, '')
    .split(' ');
  return (Number(fields[11]) + Number(fields[12])) / TICKS_PER_SECOND;
}

function scriptOf({ paths, headers = {}, body }: Load) {
  const quoted = (text: string) => JSON.stringify(text);
  return `
    ${Object.entries(headers)
      .map(([name, value]) => `wrk.headers[${quoted(name)}] = ${quoted(value)}`)
      .join('\n')}
    ${body === undefined ? '' : `wrk.method = "POST"; wrk.body = ${quoted(body)}`}
    local requests, turn = {}, 0
    function init() for index, path in ipairs({ ${paths.map(quoted)} }) do requests[index] = wrk.format(nil, path) end end
    function request() turn = turn % #requests + 1; return requests[turn] end
    function done(summary, latency)
      local errors = summary.errors
      local failed = errors.connect + errors.read + errors.write + errors.status
      print(string.format("RESULT %d %d %d %d", summary.requests, summary.duration, latency:percentile(99), failed))
    end`;
}

/** By CPU time, since a proxy that waits for a core compiles nothing. A fast one is done when it has had enough requests. */
export async function warmUp(stage: Stage, core: number, proxy: Running, load: Load, cpuSeconds: number) {
  const until = cpuSecondsOf(proxy.pid) + cpuSeconds;
  let requests = 0;
  for (let turn = 0; turn < cpuSeconds * 2 && requests < 200_000 && cpuSecondsOf(proxy.pid) < until; turn++) {
    requests += (await measure(stage, core, proxy, load, 2)).perSecond * 2;
  }
}

export async function measure(
  stage: Stage,
  core: number,
  proxy: Running,
  load: Load,
  seconds: number,
): Promise<Sample> {
  const script = stage.write(`load-${proxy.pid}.lua`, scriptOf(load));
  const wrk = ['wrk', '-t1', '-c50', `-d${seconds}s`, '--timeout', '10s', '-s', script, proxy.url];
  const before = cpuSecondsOf(proxy.pid);
  const { stdout } = await promisify(execFile)('taskset', ['-c', String(core), ...wrk]);
  const cpuSeconds = cpuSecondsOf(proxy.pid) - before;
  const [requests = 0, microseconds = 0, p99 = 0, failed] =
    /RESULT (.*)/.exec(stdout)?.[1]?.split(' ').map(Number) ?? [];
  // Refusals are cheap, and would pass for speed.
  if (failed !== 0 || requests === 0) throw new Error(`Requests to ${proxy.url} failed:\n${stdout}`);
  return {
    perCpuSecond: requests / cpuSeconds,
    perSecond: (requests / microseconds) * 1e6,
    p99Milliseconds: p99 / 1000,
    residentMegabytes: (statusOf(proxy.pid, 'VmRSS') * 1024) / 1e6,
  };
}
