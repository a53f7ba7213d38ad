package dev.fxfs.internal.store.space;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.store.format.Counter;

/** A device that wants to know what each write is for. */
public interface ItemizedDevice extends BlockDevice {
  /** The same device, for the writes that count towards {@code purpose}. */
  BlockDevice forPurpose(Counter purpose);
}
