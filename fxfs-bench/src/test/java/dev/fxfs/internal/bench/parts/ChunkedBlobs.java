package dev.fxfs.internal.bench.parts;

import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.util.HexFormat;
import java.util.List;
import java.util.stream.IntStream;

/** Blobs in a key-value store, as chunks under their key and index, with one sync a change. */
abstract class ChunkedBlobs implements BlobTarget {
  private final byte[] chunk = new byte[CHUNK_BYTES];

  abstract void put(byte[] key, byte[] value, boolean sync) throws IOException;

  /** Returns the value, in {@code buffer} if the store can do that. */
  abstract byte[] get(byte[] key, byte[] buffer) throws IOException;

  /** In one batch, which is synced. */
  abstract void delete(List<byte[]> keys) throws IOException;

  @Override
  public final Name write(Name name, InputStream content) throws IOException {
    for (int i = 0; i < name.chunks(); i++) {
      content.readNBytes(chunk, 0, CHUNK_BYTES);
      put(keyOf(name, i), chunk, i == name.chunks() - 1);
    }
    return name;
  }

  @Override
  public final void read(Name name, Reader reader) throws IOException {
    for (int i = 0; i < name.chunks(); i++) {
      reader.accept(get(keyOf(name, i), chunk));
    }
  }

  @Override
  public final void unlink(Name name) throws IOException {
    delete(IntStream.range(0, name.chunks()).mapToObj(i -> keyOf(name, i)).toList());
  }

  private static byte[] keyOf(Name name, int index) {
    byte[] blob = HexFormat.of().parseHex(name.key());
    return ByteBuffer.allocate(blob.length + Integer.BYTES).put(blob).putInt(index).array();
  }
}
