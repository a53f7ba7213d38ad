package dev.fxfs.internal.store.format;

import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ByteWriter;
import java.util.ArrayList;
import java.util.List;

/**
 * What a tree consists of.
 *
 * <pre>
 * | tag | flushed through varint | layer's object id varint... |
 * </pre>
 *
 * @param flushedThrough the layers hold the mutations below this journal position, and no others
 * @param layerIds objects of the parent store, newest first
 */
public record Manifest(long flushedThrough, List<Long> layerIds) {
  public static final Manifest EMPTY = new Manifest(0, List.of());

  public byte[] encode() {
    ByteWriter out = Tag.start(Tag.MANIFEST, false, 48).varint(flushedThrough);
    for (long id : layerIds) {
      out.varint(id);
    }
    return out.toArray();
  }

  public static Manifest decode(byte[] value) {
    ByteReader in = Tag.expect(Tag.MANIFEST, value);
    long flushedThrough = in.varintUpTo(Long.MAX_VALUE);
    List<Long> layerIds = new ArrayList<>();
    while (in.remaining() > 0) {
      layerIds.add(in.varint());
    }
    return new Manifest(flushedThrough, layerIds);
  }
}
