package dev.fxfs.internal.bench.parts;

import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import org.rocksdb.CompressionType;
import org.rocksdb.Options;
import org.rocksdb.RocksDB;
import org.rocksdb.RocksDBException;
import org.rocksdb.WriteBatch;
import org.rocksdb.WriteOptions;

/** One RocksDB with its defaults, but no compression, since the data is random. */
final class RocksBlobs extends ChunkedBlobs {
  private final Options options;
  private final WriteOptions logged;
  private final WriteOptions synced;
  private final RocksDB database;

  RocksBlobs(Path folder) throws RocksDBException {
    RocksDB.loadLibrary();
    options =
        new Options().setCreateIfMissing(true).setCompressionType(CompressionType.NO_COMPRESSION);
    logged = new WriteOptions();
    synced = new WriteOptions().setSync(true);
    database = RocksDB.open(options, folder.toString());
  }

  @Override
  void put(byte[] key, byte[] value, boolean sync) throws IOException {
    try {
      database.put(sync ? synced : logged, key, value);
    } catch (RocksDBException e) {
      throw new IOException(e);
    }
  }

  @Override
  byte[] get(byte[] key, byte[] buffer) throws IOException {
    try {
      if (database.get(key, buffer) != buffer.length) {
        throw new IOException("a chunk is missing");
      }
      return buffer;
    } catch (RocksDBException e) {
      throw new IOException(e);
    }
  }

  @Override
  void delete(List<byte[]> keys) throws IOException {
    try (WriteBatch batch = new WriteBatch()) {
      for (byte[] key : keys) {
        batch.delete(key);
      }
      database.write(synced, batch);
    } catch (RocksDBException e) {
      throw new IOException(e);
    }
  }

  @Override
  public void close() {
    database.close();
    synced.close();
    logged.close();
    options.close();
  }
}
