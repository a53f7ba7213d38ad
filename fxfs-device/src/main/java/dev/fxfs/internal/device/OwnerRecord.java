package dev.fxfs.internal.device;

import static java.nio.charset.StandardCharsets.UTF_8;

import org.jspecify.annotations.Nullable;

/**
 * Says who writes to a device, in a {@link Frame} that fits one sector.
 *
 * <pre>
 * | token 8 | flush failed 1 | and unless the device is free: host, sized | boot id, sized |
 * | namespaces, sized | uid, pid, tid, start, each varint | device, inode, offset, each varint |
 * </pre>
 *
 * @param token random, so that no two writers leave the same record
 * @param flushFailed whether the host's cache may hold blocks that never reached the device
 * @param writer null once the last writer has closed the device
 */
record OwnerRecord(long token, boolean flushFailed, @Nullable Writer writer) {
  static final int BYTES = 512;

  /** "FxfsOwn" and a line feed. */
  private static final Frame FRAME = new Frame("the owner record", 0x4678_6673_4f77_6e0aL, 1);

  /** The thread lives for as long as its process has the device open. */
  record Writer(String host, ThreadId thread, StorageId storage) {}

  byte[] encode() {
    ByteWriter out = new ByteWriter(BYTES).u64(token).u8(flushFailed ? 1 : 0);
    if (writer != null) {
      ThreadId thread = writer.thread;
      out.sized(writer.host.getBytes(UTF_8));
      out.sized(thread.bootId().getBytes(UTF_8)).sized(thread.namespaces().getBytes(UTF_8));
      out.varint(thread.uid()).varint(thread.pid()).varint(thread.tid());
      out.varint(thread.startTicks());
      StorageId storage = writer.storage;
      out.varint(storage.device()).varint(storage.inode()).varint(storage.offsetBytes());
    }
    return FRAME.wrap(out.toArray());
  }

  /** Null if the sector holds no record, or a damaged one. Fails only with TOO_NEW. */
  static @Nullable OwnerRecord decode(byte[] sector) {
    if (!FRAME.starts(sector)) {
      return null;
    }
    try {
      ByteReader in = FRAME.unwrap(sector);
      return new OwnerRecord(in.u64(), in.u8() != 0, in.remaining() == 0 ? null : readWriter(in));
    } catch (FxfsException e) {
      e.throwIfTooNew();
      return null;
    }
  }

  private static Writer readWriter(ByteReader in) {
    return new Writer(
        text(in),
        new ThreadId(text(in), text(in), in.varint(), in.varint(), in.varint(), in.varint()),
        new StorageId(in.varint(), in.varint(), in.varint()));
  }

  private static String text(ByteReader in) {
    return new String(in.sized(), UTF_8);
  }
}
