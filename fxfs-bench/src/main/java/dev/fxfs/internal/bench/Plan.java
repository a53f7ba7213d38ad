package dev.fxfs.internal.bench;

import dev.fxfs.internal.bench.flash.FlashGeometry;
import dev.fxfs.internal.bench.workload.Workload;
import java.nio.file.Path;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * What to measure.
 *
 * @param command the user's program and its arguments, or empty
 * @param peers the kernel's file systems to run as well
 * @param genericFlags the mount options that every file system takes
 * @param trace where to save the device's writes
 */
public record Plan(
    List<Workload> workloads,
    List<String> command,
    List<KernelFileSystem> peers,
    long deviceBytes,
    boolean discard,
    List<String> genericFlags,
    FlashGeometry flash,
    long seed,
    @Nullable Path trace) {}
