package dev.fxfs.internal.admin;

import dev.fxfs.internal.store.blob.Blobs;
import dev.fxfs.internal.store.blob.BucketInfo;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** How full the buckets of a volume's blobs are. */
public record BucketUsage(
    String referenceId, @Nullable Long bucketLimitBytes, List<Entry> buckets) {
  /** {@code freeBytes} is what the bucket limit leaves, or null if there is none. */
  public record Entry(int bucket, long blobs, long usedBytes, @Nullable Long freeBytes) {}

  static BucketUsage of(Blobs blobs, @Nullable Integer bucket) {
    Long limit = Admin.limitOrNull(blobs.bucketLimit());
    List<Entry> entries = new ArrayList<>();
    for (BucketInfo each : bucket == null ? blobs.stat() : List.of(blobs.stat(bucket))) {
      Long freeBytes = limit == null ? null : each.freeBytes();
      entries.add(new Entry(each.number(), each.blobs(), each.usedBytes(), freeBytes));
    }
    return new BucketUsage(blobs.referenceId(), limit, entries);
  }
}
