package dev.fxfs.internal.tools.command;

import dev.fxfs.internal.store.format.AuthTags;
import dev.fxfs.internal.store.format.Chunks;
import dev.fxfs.internal.store.format.EntryRecord;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.GatheredData;
import dev.fxfs.internal.store.format.JobRecord;
import dev.fxfs.internal.store.format.Key;
import java.util.HexFormat;
import java.util.Locale;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * One record of a tree, for people to read. It leaves out what files and their extended attributes
 * contain.
 *
 * @param value null for a deletion
 */
record DecodedRecord(long tree, String kind, Object key, @Nullable Object value) {
  record Entry(String name, long child, Object kind) {}

  record GatheredWrite(long offset, int bytes) {}

  record XattrKey(long objectId, String name) {}

  /** {@code keyId} is null unless the blocks are encrypted. */
  record ExtentRow(
      long start,
      long end,
      Object kind,
      long deviceBlock,
      long storedBlocks,
      long born,
      @Nullable Long keyId) {
    static ExtentRow of(Extent extent) {
      AuthTags seals = extent.tags();
      long stored = extent.isEmpty() ? 0 : extent.deviceRange().count();
      return new ExtentRow(
          extent.start(),
          extent.end(),
          extent.kind(),
          extent.deviceBlock(),
          stored,
          extent.born(),
          seals == null ? null : seals.keyId());
    }
  }

  /** {@code from} is a key, in hex digits. */
  record Job(String kind, long id, long epoch, String from) {
    static Job of(JobRecord job) {
      String from = HexFormat.of().formatHex(job.from());
      if (job instanceof JobRecord.Sweep sweep) {
        return new Job(
            sweep.cancel() ? "cancel" : "sweep", sweep.volumeId(), sweep.lastDied(), from);
      }
      if (job instanceof JobRecord.Disown disown) {
        return new Job("disown", disown.volumeId(), disown.firstEpoch(), from);
      }
      JobRecord.Release release = (JobRecord.Release) job;
      return new Job("release", release.treeId(), release.firstBorn(), from);
    }
  }

  static DecodedRecord of(long treeId, byte[] keyBytes, byte[] value) {
    Key key = Key.decode(keyBytes);
    String kind = key.getClass().getSimpleName().toLowerCase(Locale.ROOT);
    Object shown =
        key instanceof Key.Xattr xattr ? new XattrKey(xattr.objectId(), escape(xattr.name())) : key;
    return new DecodedRecord(treeId, kind, shown, value.length == 0 ? null : decode(key, value));
  }

  private static Object decode(Key key, byte[] value) {
    if (key instanceof Key.Chunk chunk) {
      return Chunks.decode(chunk.index(), value).stream().map(ExtentRow::of).toList();
    }
    if (key instanceof Key.Gathered) {
      return GatheredData.decode(value).stream()
          .map(write -> new GatheredWrite(write.offset(), write.stored().length))
          .toList();
    }
    Object decoded = key.kind().decodeValue(key, value);
    if (decoded instanceof byte[] contents) {
      return Map.of("bytes", contents.length);
    }
    if (decoded instanceof EntryRecord entry) {
      return new Entry(escape(entry.name()), entry.child(), entry.kind());
    }
    if (decoded instanceof JobRecord job) {
      return Job.of(job);
    }
    return decoded instanceof Key ? Map.of() : decoded;
  }

  /** A name is bytes in no known encoding, so all but printable ASCII is written as in a URL. */
  private static String escape(byte[] name) {
    StringBuilder text = new StringBuilder();
    for (byte next : name) {
      if (next >= ' ' && next <= '~' && next != '%') {
        text.append((char) next);
      } else {
        text.append('%').append(HexFormat.of().toHexDigits(next));
      }
    }
    return text.toString();
  }
}
