/** The documents and the database that the type tests share. Nothing in this folder is ever run. */
import type { Database, Decimal } from 'genmai';

export interface User {
  id: number;
  name: string;
  age?: number;
  active: boolean;
  born: Date | null;
  role: 'admin' | 'member';
  tags: string[];
  address: { city: string; geo?: { lat: number } };
  orders: { sku: string; quantity: number }[];
  balance?: number | Decimal;
  photo?: Uint8Array;
  embedding?: Float32Array;
}

export declare const db: Database;
export declare const ada: User;
