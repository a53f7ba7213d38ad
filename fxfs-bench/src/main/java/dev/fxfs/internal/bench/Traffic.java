package dev.fxfs.internal.bench;

import dev.fxfs.internal.bench.flash.FlashModel;
import org.jspecify.annotations.Nullable;

/** What reached a device while it was measured. Only a recording gives the wear and the map. */
record Traffic(
    Results.Written written,
    long discardedBytes,
    FlashModel.@Nullable Wear wear,
    @Nullable WriteMap map) {}
