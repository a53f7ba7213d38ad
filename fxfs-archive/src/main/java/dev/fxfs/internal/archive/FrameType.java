package dev.fxfs.internal.archive;

/** What a {@link Sender} says: a byte for the kind, four for the length, and then the body. */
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
  /** Whether the tree was complete. */
  FINISH;

  static final int HEADER_BYTES = 5;
  static final int DATA_BYTES = 1 << 20;

  /** Room for the largest map. It also limits the extended attributes of one file. */
  static final int MAX_BODY_BYTES = 16 << 20;

  /** One byte. */
  enum Answer {
    SKIP,
    SEND,
    /** Send this and all later contents. */
    SEND_ALL
  }
}
