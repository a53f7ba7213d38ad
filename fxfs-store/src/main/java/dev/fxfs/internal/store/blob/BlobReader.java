package dev.fxfs.internal.store.blob;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.format.ObjectRecord;
import dev.fxfs.internal.store.node.Transaction;
import dev.fxfs.internal.store.volume.BucketStore;
import dev.fxfs.internal.store.volume.Volume;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.util.Objects;

/**
 * Reads one version of a blob. Once that is replaced or removed, each read fails with NOT_FOUND. It
 * holds nothing, and so needs no closing. Thread-safe.
 */
public final class BlobReader {
  private final Volume volume;

  private final int number;
  private final long objectId;
  private final BlobInfo info;

  BlobReader(Volume volume, int number, long objectId, BlobInfo info) {
    this.volume = volume;

    this.number = number;
    this.objectId = objectId;
    this.info = info;
  }

  public BlobInfo info() {
    return info;
  }

  public long size() {
    return info.size();
  }

  /** Fills the rest of {@code into}, up to the blob's end. Returns the count, or 0 at the end. */
  @CanIgnoreReturnValue
  public int read(long offset, ByteBuffer into) {
    int count = (int) within(offset, into.remaining());
    try (BucketStore bucket = volume.buckets().open(number)) {
      for (int done = 0; done < count; ) {
        ByteBuffer piece =
            into.slice(into.position() + done, Math.min(count - done, PieceReader.BYTES));
        long from = offset + done;
        volume.callRepairing(
            transaction -> {
              read(transaction, bucket, from, piece);
              return true;
            });
        done += piece.capacity();
      }
    }
    into.position(into.position() + count);
    return count;
  }

  /** Writes a range, cut at the blob's end, and returns its length. */
  @CanIgnoreReturnValue
  public long transferTo(long offset, long length, OutputStream out) throws IOException {
    long count = within(offset, length);
    ByteBuffer piece = ByteBuffer.allocate((int) Math.min(count, PieceReader.BYTES));
    for (long done = 0; done < count; done += piece.limit()) {
      read(offset + done, piece.clear().limit(pieceAt(offset + done, count - done)));
      out.write(piece.array(), 0, piece.limit());
    }
    return count;
  }

  /** A range, cut at the blob's end, for one thread. */
  public InputStream stream(long offset, long length) {
    return new Range(offset, within(offset, length));
  }

  /** Pieces end at aligned offsets, so that no block or compression unit is read twice. */
  private static int pieceAt(long offset, long left) {
    return (int) Math.min(left, PieceReader.BYTES - offset % PieceReader.BYTES);
  }

  private long within(long offset, long length) {
    if (offset < 0 || length < 0) {
      throw new FxfsException(ErrorCode.INVALID, "a range cannot have a negative offset or length");
    }
    return Math.min(length, Math.max(0, size() - offset));
  }

  private void read(Transaction transaction, BucketStore bucket, long offset, ByteBuffer into) {
    transaction.lock(bucket.tree(), objectId, false);
    ObjectRecord record = bucket.objects().find(transaction, objectId);
    if (record == null || record.metadata().links() == 0) {
      throw new FxfsException(
          ErrorCode.NOT_FOUND,
          "the blob " + info.key() + " was replaced or removed while it was being read");
    }
    // A put never leaves a hole. A hole is data that a repair lost, and must not read as zeros.
    if (record.blockCount() + (record.inline() ? 1 : 0) < BlockDevice.blocksFor(record.size())) {
      throw FxfsException.corrupt("the blob " + info.key() + " has lost some of its blocks");
    }
    try {
      bucket.contents().read(transaction, objectId, record, offset, into);
    } catch (FxfsException e) {
      throw e.in("the blob " + info.key());
    }
  }

  /** Reads ahead for a caller that asks for little at a time. */
  private final class Range extends InputStream {
    private static final int DIRECT_BYTES = 64 * 1024;

    private ByteBuffer ahead = ByteBuffer.allocate(0);
    private long offset;
    private long left;

    Range(long offset, long length) {
      this.offset = offset;
      left = length;
    }

    @Override
    public int read() {
      byte[] one = new byte[1];
      return read(one, 0, 1) < 0 ? -1 : one[0] & 0xff;
    }

    @Override
    public int read(byte[] into, int at, int length) {
      Objects.checkFromIndexSize(at, length, into.length);
      if (length == 0) {
        return 0;
      }
      if (!ahead.hasRemaining()) {
        if (left == 0) {
          return -1;
        }
        if (length >= DIRECT_BYTES) {
          return fetch(ByteBuffer.wrap(into, at, Math.min(length, pieceAt(offset, left))));
        }
        if (ahead.capacity() == 0) {
          ahead = ByteBuffer.allocate((int) Math.min(left, PieceReader.BYTES)).limit(0);
        }
        int fetched = fetch(ByteBuffer.wrap(ahead.array(), 0, pieceAt(offset, left)));
        ahead.clear().limit(fetched);
      }
      int count = Math.min(length, ahead.remaining());
      ahead.get(into, at, count);
      return count;
    }

    @Override
    public long skip(long wanted) {
      int held = (int) Math.min(Math.max(0, wanted), ahead.remaining());
      long unread = Math.min(Math.max(0, wanted) - held, left);
      ahead.position(ahead.position() + held);
      offset += unread;
      left -= unread;
      return held + unread;
    }

    private int fetch(ByteBuffer into) {
      int count = BlobReader.this.read(offset, into);
      offset += count;
      left -= count;
      return count;
    }
  }
}
