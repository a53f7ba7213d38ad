package dev.fxfs.internal.tests.fuzz;

import static dev.fxfs.internal.tests.fuzz.Target.succeeds;

import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.Checksums;
import dev.fxfs.internal.device.Frame;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.lsm.BlockCache;
import dev.fxfs.internal.lsm.CompactionGoal;
import dev.fxfs.internal.lsm.Cursor;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.lsm.Layer;
import dev.fxfs.internal.lsm.LayerSource;
import dev.fxfs.internal.lsm.LsmTree;
import dev.fxfs.internal.lsm.Merge;
import dev.fxfs.internal.store.format.InlineData;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.RecordMerger;
import dev.fxfs.internal.store.format.TreeTotals;
import dev.fxfs.internal.tests.faults.Mount;
import java.io.ByteArrayOutputStream;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;

/** The input is a layer file, as docs/format.md lays it out. */
final class LayerTarget implements Target {
  static final int FOOTER_BYTES = 84;
  private static final int MAX_LOOKUPS = 8;

  private record Source(byte[] bytes) implements LayerSource {
    @Override
    public long id() {
      return 1;
    }

    @Override
    public long sizeBytes() {
      return bytes.length;
    }

    @Override
    public void read(long offsetBytes, byte[] into) {
      System.arraycopy(bytes, Math.toIntExact(offsetBytes), into, 0, into.length);
    }

    @Override
    public void retire() {}
  }

  /** One block that is stored raw, one with restart points, and several compressed ones. */
  @Override
  public List<byte[]> seeds() {
    return List.of(layerOf(2, 8), layerOf(40, 0), layerOf(12, 2000));
  }

  @Override
  public boolean run(byte[] input) {

    List<FxfsException> problems = new ArrayList<>();
    return succeeds(
            () -> {
              Layer layer = open(input);
              layer.verify(problems::add);
              use(layer);
            })
        && problems.isEmpty();
  }

  static Layer open(byte[] input) {
    byte[] file = input.clone();
    fixChecksums(file);
    return Layer.open(new Source(file), new BlockCache(1 << 20));
  }

  private static void use(Layer layer) {
    LsmTree tree = new LsmTree(RecordMerger.INSTANCE, List.of(layer));
    List<byte[]> keys = new ArrayList<>(List.of(new byte[0], new Key.Node(5).encode()));
    succeeds(() -> drain(layer.items(), keys));
    for (int i = 0; i < keys.size(); i += 1 + keys.size() / MAX_LOOKUPS) {
      byte[] key = keys.get(i);
      succeeds(() -> tree.get(key));
      succeeds(() -> drain(tree.scan(key, null), new ArrayList<>()));
    }
    tree.put(new Key.Totals().encode(), new TreeTotals(1, 1, 1).encode(true), 1);
    tree.freeze();
    Merge flush = tree.planFlush();
    flush.install(Layer.open(new Source(write(flush)), new BlockCache(0)));
    write(tree.planCompaction(CompactionGoal.FULL));
  }

  private static void drain(Cursor cursor, List<byte[]> keys) {
    try (cursor) {
      for (Item item = cursor.next(); item != null; item = cursor.next()) {
        keys.add(item.key());
      }
    }
  }

  private static byte[] layerOf(int items, int valueBytes) {
    LsmTree tree = new LsmTree(RecordMerger.INSTANCE, List.of());
    for (int i = 1; i <= items; i++) {
      byte[] data = Arrays.copyOf(Mount.noise(Math.min(valueBytes, 8), i), valueBytes);
      tree.put(new Key.Inline(i, Key.DATA_ATTRIBUTE).encode(), InlineData.encode(data), i);
    }
    tree.freeze();
    return write(tree.planFlush());
  }

  private static byte[] write(Merge merge) {
    ByteArrayOutputStream out = new ByteArrayOutputStream();
    merge.writeTo(out::write);
    return out.toByteArray();
  }

  /** Each checksum lies in its block's parent, so they are put right from the leaves up. */
  private static void fixChecksums(byte[] file) {
    int footer = file.length - FOOTER_BYTES;
    if (footer < Frame.OVERHEAD_BYTES) {
      return;
    }
    ByteBuffer bytes = ByteBuffer.wrap(file);
    bytes.putLong(Frame.HEADER_BYTES, Checksums.xxh3(file, 0, Frame.HEADER_BYTES));
    bytes.putLong(footer + Frame.HEADER_BYTES, file.length);
    int topChecksumAt = file.length - 2 * Long.BYTES;
    int topBytes = bytes.getInt(topChecksumAt - Integer.BYTES);
    if (topBytes >= 0 && topBytes <= footer) {
      succeeds(() -> fixIndex(file, footer - topBytes, footer, true));
      bytes.putLong(topChecksumAt, Checksums.xxh3(file, footer - topBytes, topBytes));
    }
    bytes.putLong(
        file.length - Long.BYTES, Checksums.xxh3(file, footer, FOOTER_BYTES - Long.BYTES));
  }

  private static void fixIndex(byte[] file, int start, int end, boolean isTop) {
    ByteReader in = new ByteReader(file, start, end);
    for (long left = in.varint(); left > 0; left--) {
      in.varint();
      in.sized();
      int offset = in.count(file.length);
      int stored = in.count(file.length - offset);
      in.varint();
      int checksumAt = in.position();
      in.u64();
      in.varint();
      if (isTop) {
        succeeds(() -> fixIndex(file, offset, offset + stored, false));
      }
      ByteBuffer.wrap(file).putLong(checksumAt, Checksums.xxh3(file, offset, stored));
    }
  }
}
