import { isDeepStrictEqual } from 'node:util';
import { type Indexes, serviceTopic, type Topic } from './indexes.js';
import type { CheckRecord, ServiceRecord, Stamped } from './records.js';

/** Records by id, and by one other key. */
class Table<Row extends object> {
  readonly rows = new Map<string, Row & Stamped>();
  readonly groups = new Map<string, Map<string, Row & Stamped>>();

  constructor(private readonly groupOf: (row: Row) => string) {}

  group(key: string): (Row & Stamped)[] {
    return [...(this.groups.get(key)?.values() ?? [])];
  }

  holds(id: string, row: Row): boolean {
    const held = this.rows.get(id);
    return isDeepStrictEqual(held, { ...row, CreateIndex: held?.CreateIndex, ModifyIndex: held?.ModifyIndex });
  }

  put(id: string, row: Row, index: number): void {
    const held = this.rows.get(id);
    const key = this.groupOf(row);
    if (held && this.groupOf(held) !== key) this.delete(id);
    const stamped = { ...row, CreateIndex: held?.CreateIndex ?? index, ModifyIndex: index };
    this.rows.set(id, stamped);
    this.groups.set(key, (this.groups.get(key) ?? new Map()).set(id, stamped));
  }

  delete(id: string): void {
    const held = this.rows.get(id);
    if (!held) return;
    const key = this.groupOf(held);
    this.rows.delete(id);
    this.groups.get(key)?.delete(id);
    if (this.groups.get(key)?.size === 0) this.groups.delete(key);
  }
}

/** The catalog of one node. As in Consul, a write that changes nothing moves no index. */
export class Store {
  private readonly serviceTable = new Table<ServiceRecord>((service) => service.Service.toLowerCase());
  private readonly checkTable = new Table<CheckRecord>((check) => check.ServiceID);
  readonly services: ReadonlyMap<string, ServiceRecord & Stamped> = this.serviceTable.rows;
  readonly checks: ReadonlyMap<string, CheckRecord & Stamped> = this.checkTable.rows;

  constructor(private readonly indexes: Indexes) {}

  instancesOf(name: string): (ServiceRecord & Stamped)[] {
    return this.serviceTable.group(name.toLowerCase());
  }

  /** With an empty id, the node's own checks. */
  checksOf(serviceId: string): (CheckRecord & Stamped)[] {
    return this.checkTable.group(serviceId);
  }

  putService(service: ServiceRecord): void {
    if (this.serviceTable.holds(service.ID, service)) return;
    const formerName = this.services.get(service.ID)?.Service ?? service.Service;
    const index = this.indexes.advance(['catalog', serviceTopic(service.Service), serviceTopic(formerName)]);
    this.serviceTable.put(service.ID, service, index);
    for (const check of this.checksOf(service.ID)) {
      this.putCheck({ ...check, ServiceName: service.Service, ServiceTags: service.Tags });
    }
    this.forgetIfGone(formerName);
  }

  deleteService({ ID, Service }: ServiceRecord): void {
    this.serviceTable.delete(ID);
    this.indexes.advance(['catalog', serviceTopic(Service)]);
    this.forgetIfGone(Service);
  }

  putCheck(check: CheckRecord): void {
    if (this.checkTable.holds(check.CheckID, check)) return;
    this.checkTable.put(check.CheckID, check, this.indexes.advance(this.topicsOf(check)));
  }

  deleteCheck(id: string): void {
    const check = this.checks.get(id);
    if (!check) return;
    this.checkTable.delete(id);
    this.indexes.advance(this.topicsOf(check));
  }

  private topicsOf({ ServiceID, ServiceName }: CheckRecord): Topic[] {
    const names = ServiceID ? [ServiceName] : [...this.serviceTable.groups.keys()];
    return ['checks', ...names.map(serviceTopic)];
  }

  private forgetIfGone(name: string): void {
    if (this.instancesOf(name).length === 0) this.indexes.forget(serviceTopic(name));
  }
}
