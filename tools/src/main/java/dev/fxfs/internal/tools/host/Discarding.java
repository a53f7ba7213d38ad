package dev.fxfs.internal.tools.host;

/** Whether a device is told of space as it becomes free. */
public enum Discarding {
  /** An image is, and a block device is not. */
  DEFAULT,
  ON,
  OFF
}
