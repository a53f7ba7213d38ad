package dev.fxfs.internal.fsck.salvage;

import dev.fxfs.internal.lsm.BlockCache;
import dev.fxfs.internal.lsm.LayerSink;
import dev.fxfs.internal.lsm.LayerSource;

/** Room off the device for what a salvage copies and corrects. */
public interface Workroom {
  /** The two ends of one file. */
  record File(LayerSink sink, LayerSource source) {}

  /** An empty file. */
  File newFile();

  /** The heap that one tree's loose records may take before they move to a file. */
  long memoryBytes();

  BlockCache cache();
}
