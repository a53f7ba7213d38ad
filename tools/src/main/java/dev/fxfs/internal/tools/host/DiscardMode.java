package dev.fxfs.internal.tools.host;

/** Whether space is discarded as it becomes free. */
public enum DiscardMode {
  /** On for an image, and off for a block device. */
  DEFAULT,
  ON,
  OFF
}
