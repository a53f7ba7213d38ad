package dev.fxfs.internal.tools.command;

import dev.fxfs.internal.store.record.Chunks;
import dev.fxfs.internal.store.record.EntryRecord;
import dev.fxfs.internal.store.record.Extent;
import dev.fxfs.internal.store.record.GatheredData;
import dev.fxfs.internal.store.record.InlineData;
import dev.fxfs.internal.store.record.JobRecord;
import dev.fxfs.internal.store.record.Key;
import dev.fxfs.internal.store.record.Limit;
import dev.fxfs.internal.store.record.Manifest;
import dev.fxfs.internal.store.record.Marker;
import dev.fxfs.internal.store.record.NoteValue;
import dev.fxfs.internal.store.record.ObjectRecord;
import dev.fxfs.internal.store.record.RefCounts;
import dev.fxfs.internal.store.record.Seals;
import dev.fxfs.internal.store.record.SnapshotRecord;
import dev.fxfs.internal.store.record.Tally;
import dev.fxfs.internal.store.record.Usage;
import dev.fxfs.internal.store.record.VolumeRecord;
import dev.fxfs.internal.store.record.XattrValue;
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
  record Span(
      long start,
      long end,
      Object kind,
      long deviceBlock,
      long storedBlocks,
      long born,
      @Nullable Long keyId) {
    static Span of(Extent extent) {
      Seals seals = extent.seals();
      long stored = extent.isEmpty() ? 0 : extent.deviceRange().count();
      return new Span(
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
    if (key instanceof Key.Node) {
      return ObjectRecord.decode(value);
    } else if (key instanceof Key.Entry) {
      EntryRecord entry = EntryRecord.decode(value);
      return new Entry(escape(entry.name()), entry.child(), entry.kind());
    } else if (key instanceof Key.Chunk chunk) {
      return Chunks.decode(chunk.index(), value).stream().map(Span::of).toList();
    } else if (key instanceof Key.Inline) {
      return Map.of("bytes", InlineData.decode(value).length);
    } else if (key instanceof Key.Gathered) {
      return GatheredData.decode(value).stream()
          .map(write -> new GatheredWrite(write.offset(), write.stored().length))
          .toList();
    } else if (key instanceof Key.Xattr) {
      return Map.of("bytes", XattrValue.decode(value).length);
    } else if (key instanceof Key.Region region) {
      return RefCounts.decode(region.index(), value);
    } else if (key instanceof Key.Totals) {
      return Usage.decode(value);
    } else if (key instanceof Key.Child) {
      return Manifest.decode(value);
    } else if (key instanceof Key.Volume) {
      return VolumeRecord.decode(value);
    } else if (key instanceof Key.Snapshot) {
      return SnapshotRecord.decode(value);
    } else if (key instanceof Key.Dead
        || key instanceof Key.Charge
        || key instanceof Key.Bucket
        || key instanceof Key.BlobCharge) {
      return Tally.decode(value);
    } else if (key instanceof Key.Job) {
      return Job.of(JobRecord.decode(value));
    } else if (key instanceof Key.Note) {
      return Map.of("bytes", NoteValue.decode(value).length);
    } else if (key instanceof Key.Quota) {
      return Limit.decode(value);
    } else if (key instanceof Key.Link
        || key instanceof Key.Purge
        || key instanceof Key.Trim
        || key instanceof Key.PendingDirectory
        || key instanceof Key.ProjectsVerified
        || key instanceof Key.Rollback) {
      Marker.verify(value);
      return Map.of();
    }
    throw new IllegalStateException("no decoder for " + key);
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
