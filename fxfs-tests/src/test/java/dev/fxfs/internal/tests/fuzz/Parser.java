package dev.fxfs.internal.tests.fuzz;

import java.util.Locale;
import java.util.function.Supplier;

/** The targets, by name. */
enum Parser {
  SUPERBLOCK(SuperblockTarget::new),
  REDUNDANCY(RedundancyTarget::new),
  ANCHOR(AnchorTarget::new),
  DESCRIPTOR(DescriptorTarget::new),
  JOURNAL(JournalTarget::new),
  LAYER(LayerTarget::new),
  RECORD(RecordTarget::new),
  STREAM(StreamTarget::new),
  FUSE(FuseTarget::new);

  private final Supplier<Target> factory;

  Parser(Supplier<Target> factory) {
    this.factory = factory;
  }

  Target newTarget() {
    return factory.get();
  }

  String folder() {
    return name().toLowerCase(Locale.ROOT);
  }
}
