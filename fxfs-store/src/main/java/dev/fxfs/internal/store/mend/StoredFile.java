package dev.fxfs.internal.store.mend;

import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.device.Checksums;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.Metadata;
import dev.fxfs.internal.store.format.ObjectRecord;
import dev.fxfs.internal.store.format.Time;
import java.util.List;
import java.util.OptionalLong;
import org.jspecify.annotations.Nullable;

/** One file or blob in one state of a volume. It stays the same while it is used. One thread. */
public interface StoredFile {
  /** Null if the state has no such object. */
  @Nullable ObjectRecord record();

  /** Extents among which is the one that has this block, if any has. */
  List<Extent> extentsAround(long fileBlock);

  /** Reads and checks one stored block of those extents. */
  byte[] read(Extent block);

  /** A hash of its size and its times of birth, modification and change. Empty without times. */
  default OptionalLong version() {
    ObjectRecord record = record();
    if (record == null || record.metadata().change().equals(Time.EPOCH)) {
      return OptionalLong.empty();
    }
    Metadata metadata = record.metadata();
    ByteWriter out = new ByteWriter(64).u64(record.size());
    for (Time time : List.of(metadata.birth(), metadata.modify(), metadata.change())) {
      out.u64(time.seconds()).u32(time.nanos());
    }
    return OptionalLong.of(Checksums.xxh3(out.array(), 0, out.length()));
  }
}
