package dev.fxfs.internal.tools.command;

import dev.fxfs.internal.tools.host.Host;
import java.util.function.Consumer;

/**
 * A command for an open file system. Requests and their results are records that travel as JSON.
 *
 * @param <R> the result
 */
public sealed interface Request<R>
    permits Change,
        Compact,
        Defragment,
        Describe,
        DiffSnapshots,
        Grow,
        ListBlobs,
        ListSnapshots,
        ListVolumes,
        MountAgain,
        RemoveBlobs,
        Replicate,
        ReportBuckets,
        ReportQuotas,
        Scrub,
        SetLabel,
        SetOverwrite,
        StopReplicating,
        Streaming,
        Trim,
        Unmount {
  Class<R> resultType();

  /** Whether an idle device must be opened for writing. */
  boolean writes();

  /** {@code events} is called on this thread, and throws if no one listens any more. */
  R run(Host host, Consumer<Event> events);
}
