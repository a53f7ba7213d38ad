package dev.fxfs.internal.tools.command;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.archive.ImageSink;
import dev.fxfs.internal.archive.Problems;
import dev.fxfs.internal.archive.RootOwnedSink;
import dev.fxfs.internal.archive.TreeReceiver;
import dev.fxfs.internal.archive.TreeSink;
import dev.fxfs.internal.archive.VolumeSink;
import dev.fxfs.internal.device.Messages;
import dev.fxfs.internal.posix.backend.Timestamp;
import dev.fxfs.internal.store.build.ImageBuilder;
import dev.fxfs.internal.store.build.ImageSettings;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.engine.Options;
import dev.fxfs.internal.tools.host.LockedDevice;
import dev.fxfs.internal.tools.host.User;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Clock;
import java.time.Instant;
import java.util.OptionalLong;
import java.util.function.LongUnaryOperator;

/**
 * Makes an image with an {@link ImageBuilder}, in a directory of its own.
 *
 * @param owner of the directories that the source does not describe
 * @param epoch for a reproducible image, the latest time that a file may have
 */
public record BuildImage(
    Path file, ImageSettings settings, User owner, boolean allRoot, OptionalLong epoch) {

  /** Takes the tree that the client sends, which is a directory's. */
  public VolumeSink.Result fromDirectory(Client client) {
    return build(sink -> receive(client, sink));
  }

  /**
   * The same for an image that is ready for use, with its redundancy.
   *
   * @param leastSize gives the image's size from the estimate of its contents
   */
  public VolumeSink.Result protectedFromDirectory(Client client, LongUnaryOperator leastSize) {
    VolumeSink.Result result = build(sink -> receive(client, sink), leastSize);
    try (LockedDevice locked = LockedDevice.open(file, /* readOnly= */ false)) {
      Engine.addRedundancy(locked.device(), Options.defaults());
    }
    return result;
  }

  /** Like {@link #fromDirectory}, for an archive. */
  public VolumeSink.Result fromArchive(Client client, VolumeSink.Settings merging) {
    try (ScratchVolume scratch = openScratch()) {
      Problems problems = new Problems(line -> client.send(new Event.Skipped(line)));
      VolumeSink unpacked = new VolumeSink(scratch.editor(), merging, problems);
      build(
          sink -> {
            receive(client, unpacked);
            scratch.sendTo(sink);
          });
      return unpacked.result();
    }
  }

  public void empty() {
    try (ScratchVolume scratch = openScratch()) {
      build(scratch::sendTo);
    }
  }

  private interface Filler {
    void fill(TreeSink sink) throws IOException;
  }

  @CanIgnoreReturnValue
  private VolumeSink.Result build(Filler filler) {
    return build(filler, estimate -> 0);
  }

  private VolumeSink.Result build(Filler filler, LongUnaryOperator leastSize) {
    try (GrowingFile device = new GrowingFile(file, Long.MAX_VALUE);
        ImageBuilder builder = new ImageBuilder(device, settings)) {
      ImageSink sink =
          settings.reproducible()
              ? ImageSink.reproducible(builder, epoch.orElse(Long.MAX_VALUE))
              : ImageSink.madeAt(builder, Timestamp.now(Clock.systemUTC()));
      filler.fill(sink);
      device.finish(builder.finish(leastSize.applyAsLong(sink.estimatedBytes())));
      return sink.result();
    } catch (IOException e) {
      throw Messages.cannot("transfer the data", e);
    }
  }

  private void receive(Client client, TreeSink sink) throws IOException {
    try (TreeReceiver receiver =
        new TreeReceiver(allRoot ? new RootOwnedSink(sink) : sink, client.out())) {
      receiver.receiveFrom(client.in(), () -> {});
    }
  }

  private ScratchVolume openScratch() {
    Instant now = settings.reproducible() ? Instant.ofEpochSecond(epoch.orElse(0)) : Instant.now();
    return new ScratchVolume(
        file.resolveSibling("scratch"), owner, now, settings.passphrase() != null);
  }
}
