package dev.fxfs.internal.store.engine;

import dev.fxfs.internal.store.allocator.Allocator;
import dev.fxfs.internal.store.meter.Counters;
import dev.fxfs.internal.store.record.Extent;
import dev.fxfs.internal.store.scrub.Scrub;
import dev.fxfs.internal.store.superblock.Superblock;
import dev.fxfs.internal.store.volume.Backing;

/** The parts that differ between a writable file system and a read-only one. */
abstract sealed class Mode implements Backing permits ReadOnlyMode, WritableMode {
  private final Core core;

  Mode(Core core) {
    this.core = core;
  }

  /** The newest superblock on the device. */
  abstract Superblock superblock();

  abstract long journalBytes();

  /** Fails with READ_ONLY unless the file system can be changed. */
  abstract WritableMode writable();

  /** Checks the superblocks and the journal, and mends them if it can. */
  abstract void scrubCheckpoint(Scrub scrub);

  abstract void close();

  final Core core() {
    return core;
  }

  @Override
  public final boolean isWritable() {
    return core.health().isWritable();
  }

  @Override
  public final Allocator.Space space() {
    return core.allocator().space();
  }

  @Override
  public final boolean isSole(Extent extent) {
    return core.allocator().counts().isSole(extent.deviceRange());
  }

  @Override
  public final void seal() {
    writable().log().seal();
  }

  @Override
  public final Counters counters() {
    return core.meter().counters();
  }
}
