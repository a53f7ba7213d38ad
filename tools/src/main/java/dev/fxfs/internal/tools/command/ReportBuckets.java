package dev.fxfs.internal.tools.command;

import dev.fxfs.internal.store.blob.Blobs;
import dev.fxfs.internal.store.blob.BucketInfo;
import dev.fxfs.internal.store.volume.Lease;
import dev.fxfs.internal.tools.host.Host;
import dev.fxfs.internal.tools.host.VolumeChoice;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Reports how full a bucket of blobs is, or without one each. It needs no passphrase. */
public record ReportBuckets(VolumeChoice volume, @Nullable Integer bucket)
    implements Request<ReportBuckets.Result> {
  /** Scripts read these names. */
  public record Result(String referenceId, @Nullable Long bucketLimitBytes, List<Entry> buckets) {}

  /** {@code freeBytes} is what the bucket limit leaves, or null if there is none. */
  public record Entry(int bucket, long blobs, long usedBytes, @Nullable Long freeBytes) {}

  @Override
  public Class<Result> resultType() {
    return Result.class;
  }

  @Override
  public boolean writes() {
    return false;
  }

  @Override
  public Result run(Host host, Consumer<Event> events) {
    return host.withEngine(
        engine -> {
          try (Lease lease =
              engine.volumes().use(host.nameOf(volume), host.snapshotOf(volume), null)) {
            Blobs blobs = new Blobs(lease.volume());
            Long limit = ReportQuotas.orNull(blobs.bucketLimit());
            List<Entry> entries = new ArrayList<>();
            for (BucketInfo each : bucket == null ? blobs.stat() : List.of(blobs.stat(bucket))) {
              entries.add(
                  new Entry(
                      each.number(),
                      each.blobs(),
                      each.usedBytes(),
                      limit == null ? null : each.freeBytes()));
            }
            return new Result(blobs.referenceId(), limit, entries);
          }
        });
  }
}
