import type { Engine } from '../engine/engine.js';
import { userFunction } from '../expression/functions.js';
import { foldName } from '../parser/keywords.js';
import { GenmaiError } from '../runtime/errors.js';
import type { CheckResult, Connection, Database, Stats, Transaction } from './api.js';
import { Channel } from './channel.js';
import { ConnectionHandle, Handle, TransactionHandle } from './handles.js';
import { backup, check, compact, stats } from './maintenance.js';
import { Session } from './session.js';

type Work<Result> = (tx: Transaction) => Result | PromiseLike<Result>;

export class DatabaseHandle extends Handle implements Database {
  async begin(writable = true): Promise<Transaction> {
    if (typeof writable !== 'boolean')
      throw new GenmaiError('MISUSE', 'begin takes true for a writable transaction, or false');
    return new TransactionHandle(await this.channel.begin(writable), this.channel.signal, writable);
  }

  update<Result>(work: Work<Result>): Promise<Result> {
    return this.transact(true, work);
  }

  view<Result>(work: Work<Result>): Promise<Result> {
    return this.transact(false, work);
  }

  connect(): Connection {
    const { instance, signal } = this.channel;
    instance.requireOpen();
    return new ConnectionHandle(new Session(instance, 'connection'), signal);
  }

  withSignal(signal: AbortSignal): Database {
    if (typeof signal?.addEventListener !== 'function')
      throw new GenmaiError('MISUSE', 'withSignal takes an AbortSignal');
    const { runner, signal: outer } = this.channel;
    return new DatabaseHandle(new Channel(runner, outer ? AbortSignal.any([outer, signal]) : signal));
  }

  createFunction(name: string, implementation: Parameters<typeof userFunction>[1]): void {
    const { instance } = this.channel;
    instance.requireOpen();
    if (typeof name !== 'string' || name === '' || typeof implementation !== 'function')
      throw new GenmaiError('MISUSE', 'createFunction takes a name and a function');
    instance.functions = new Map(instance.functions).set(foldName(name), userFunction(name, implementation));
  }

  stats(): Promise<Stats> {
    return stats(this.channel);
  }

  check(): Promise<CheckResult> {
    return check(this.channel);
  }

  compact(): Promise<void> {
    return compact(this.channel);
  }

  backup(target: string | Engine): Promise<void> {
    return backup(this.channel, target);
  }

  close(): Promise<void> {
    return this.channel.instance.close();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  private async transact<Result>(writable: boolean, work: Work<Result>): Promise<Result> {
    if (typeof work !== 'function')
      throw new GenmaiError('MISUSE', `${writable ? 'update' : 'view'} takes a function of the transaction`);
    return this.channel.transact(writable, (session) =>
      work(new TransactionHandle(session, this.channel.signal, writable)),
    );
  }
}
