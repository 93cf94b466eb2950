/** One table in an IndexedDB database of its own, which is opened when it is first used. */

/** Resolves with what `work` returned, once its transaction is complete. */
export type Transact = <T>(mode: IDBTransactionMode, work: (table: IDBObjectStore) => T) => Promise<T>;

export function indexedTable(factory: IDBFactory, databaseName: string, tableName: string): Transact {
  let opening: Promise<IDBDatabase> | undefined;
  const open = (): Promise<IDBDatabase> =>
    (opening ??= new Promise((done, fail) => {
      const request = factory.open(databaseName, 1);
      request.onupgradeneeded = () => request.result.createObjectStore(tableName);
      request.onerror = () => fail(request.error!);
      request.onsuccess = () => {
        const database = request.result;
        // Left open, it would block an application that deletes its databases.
        database.onclose = database.onversionchange = () => {
          opening = undefined;
          database.close();
        };
        done(database);
      };
    }));

  return async (mode, work) => {
    const transaction = (await open()).transaction(tableName, mode);
    const result = work(transaction.objectStore(tableName));
    await new Promise((done, fail) => {
      transaction.oncomplete = done;
      transaction.onabort = () => fail(transaction.error!);
    });
    return result;
  };
}
