package dev.fxfs.internal.archive;

/**
 * The frames of a tree's stream. Each has one byte for its type, four for its length, and a body.
 */
enum FrameType {
  /** An entry. Its contents follow, if it has any. */
  ENTRY,
  /** An entry with contents, after which the sender waits for an {@link Answer}. */
  OFFER,
  MAP,
  /** An offset, and the bytes there. */
  DATA,
  END,
  ABANDON,
  /** The last frame, which says whether the tree was complete. */
  FINISH;

  static final int HEADER_BYTES = 5;
  static final int DATA_BYTES = 1 << 20;

  /** Room for the largest map. It also limits the extended attributes of one file. */
  static final int MAX_BODY_BYTES = 16 << 20;

  /** The receiver's reply to an {@link #OFFER}, in one byte. */
  enum Answer {
    SKIP,
    SEND,
    /** Send this and all later contents. */
    SEND_ALL
  }
}
