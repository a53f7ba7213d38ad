package dev.fxfs.internal.bench.parts;

import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import org.fusesource.leveldbjni.JniDBFactory;
import org.iq80.leveldb.CompressionType;
import org.iq80.leveldb.DB;
import org.iq80.leveldb.Options;
import org.iq80.leveldb.ReadOptions;
import org.iq80.leveldb.WriteBatch;
import org.iq80.leveldb.WriteOptions;

/** One native LevelDB. It has RocksDB's memtable, and verifies what it reads as the others do. */
final class LevelBlobs extends ChunkedBlobs {
  private static final int MEMTABLE_BYTES = 64 << 20;

  private final DB database;
  private final ReadOptions verified = new ReadOptions().verifyChecksums(true);

  LevelBlobs(Path folder) throws IOException {
    Options options =
        new Options()
            .createIfMissing(true)
            .writeBufferSize(MEMTABLE_BYTES)
            .compressionType(CompressionType.NONE);
    database = JniDBFactory.factory.open(folder.toFile(), options);
  }

  @Override
  void put(byte[] key, byte[] value, boolean sync) {
    database.put(key, value, new WriteOptions().sync(sync));
  }

  @Override
  byte[] get(byte[] key, byte[] buffer) {
    return database.get(key, verified);
  }

  @Override
  void delete(List<byte[]> keys) throws IOException {
    try (WriteBatch batch = database.createWriteBatch()) {
      keys.forEach(batch::delete);
      database.write(batch, new WriteOptions().sync(true));
    }
  }

  @Override
  public void close() throws IOException {
    database.close();
  }
}
