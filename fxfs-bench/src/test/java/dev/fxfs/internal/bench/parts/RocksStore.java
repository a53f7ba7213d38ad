package dev.fxfs.internal.bench.parts;

import java.nio.file.Path;
import org.jspecify.annotations.Nullable;
import org.rocksdb.BlockBasedTableConfig;
import org.rocksdb.BloomFilter;
import org.rocksdb.CompressionType;
import org.rocksdb.FlushOptions;
import org.rocksdb.LRUCache;
import org.rocksdb.Options;
import org.rocksdb.RocksDB;
import org.rocksdb.RocksDBException;
import org.rocksdb.RocksIterator;
import org.rocksdb.WriteOptions;

/** RocksDB through JNI, configured as close to our tree as its options allow. */
final class RocksStore implements OrderedStore {
  private static final int BLOOM_BITS_PER_KEY = 10;

  private final LRUCache cache;
  private final BloomFilter filter;
  private final Options options;
  private final WriteOptions unlogged;
  private final RocksDB database;

  RocksStore(Path folder) throws RocksDBException {
    RocksDB.loadLibrary();
    cache = new LRUCache(CACHE_BYTES);
    filter = new BloomFilter(BLOOM_BITS_PER_KEY);
    options =
        new Options()
            .setCreateIfMissing(true)
            .setWriteBufferSize(MEMTABLE_BYTES)
            .setCompressionType(CompressionType.LZ4_COMPRESSION)
            .setTableFormatConfig(
                new BlockBasedTableConfig().setBlockCache(cache).setFilterPolicy(filter));
    unlogged = new WriteOptions().setDisableWAL(true);
    database = RocksDB.open(options, folder.toString());
  }

  @Override
  public void put(byte[] key, byte[] value) throws RocksDBException {
    database.put(unlogged, key, value);
  }

  @Override
  public byte @Nullable [] get(byte[] key) throws RocksDBException {
    return database.get(key);
  }

  @Override
  public long scan(byte[] from, int count) {
    long bytes = 0;
    try (RocksIterator items = database.newIterator()) {
      items.seek(from);
      for (int i = 0; i < count && items.isValid(); i++) {
        bytes += items.key().length + items.value().length;
        items.next();
      }
    }
    return bytes;
  }

  @Override
  public void flush() throws RocksDBException {
    try (FlushOptions waiting = new FlushOptions().setWaitForFlush(true)) {
      database.flush(waiting);
    }
  }

  @Override
  public void close() {
    database.close();
    unlogged.close();
    options.close();
    filter.close();
    cache.close();
  }
}
