package dev.fxfs.internal.tests.volumes;

import dev.fxfs.internal.store.blob.BlobInfo;
import dev.fxfs.internal.store.blob.BlobKey;
import dev.fxfs.internal.store.blob.BlobReader;
import dev.fxfs.internal.store.blob.Blobs;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.volume.Buckets;
import dev.fxfs.internal.store.volume.VolumeLease;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;

/** The blobs of a leased volume or snapshot, as arrays. */
record Store(VolumeLease lease) implements AutoCloseable {
  static Store of(Engine engine, String volume, String snapshot) {
    return new Store(engine.volumes().use(volume, snapshot, Rig.PASSPHRASE));
  }

  static Store of(Rig rig) {
    return of(rig.engine(), Rig.DEFAULT, null);
  }

  /** Keys with the same {@code prefix} share a bucket. */
  static BlobKey keyIn(int prefix, int index) {
    return new BlobKey("%02x%038x".formatted(prefix, index));
  }

  Blobs blobs() {
    return new Blobs(lease.volume());
  }

  BlobKey put(BlobKey key, byte[] bytes) {
    try {
      return blobs().put(key, new ByteArrayInputStream(bytes)).key();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  ByteBuffer get(BlobKey key) {
    BlobReader reader = blobs().open(key);
    ByteBuffer bytes = ByteBuffer.allocate((int) reader.size());
    reader.read(0, bytes);
    return bytes.flip();
  }

  List<BlobInfo> list() {
    List<BlobInfo> all = new ArrayList<>();
    blobs().list().forEachRemaining(all::add);
    return all;
  }

  @Override
  public void close() {
    lease.close();
  }

  Buckets buckets() {
    return lease.volume().buckets();
  }
}
