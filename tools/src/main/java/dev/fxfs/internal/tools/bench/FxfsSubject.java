package dev.fxfs.internal.tools.bench;

import dev.fxfs.internal.posix.Owner;
import dev.fxfs.internal.tools.bench.workload.Calls;
import dev.fxfs.internal.tools.bench.workload.FileTree;
import dev.fxfs.internal.tools.bench.workload.VfsTree;
import dev.fxfs.internal.tools.command.Format;
import dev.fxfs.internal.tools.control.ControlServer;
import dev.fxfs.internal.tools.host.Host;
import dev.fxfs.internal.tools.host.Mount;
import java.io.IOException;
import java.io.Writer;
import java.nio.file.Path;
import java.util.OptionalLong;
import org.jspecify.annotations.Nullable;

/** Fxfs on an image, served by this process through a recording device. */
final class FxfsSubject implements Subject {
  private final Plan plan;
  private final Surroundings surroundings;
  private final Scratch scratch;
  private final String workload;
  private final Recording recording;
  private long startNanos;

  FxfsSubject(Plan plan, Surroundings surroundings, Scratch scratch, String workload)
      throws IOException {
    this.plan = plan;
    this.surroundings = surroundings;
    this.scratch = scratch;
    this.workload = workload;
    OptionalLong size = OptionalLong.of(plan.deviceBytes());
    new Format(scratch.image(), size, "", /* force= */ false, surroundings.user()).run();
    recording = new Recording(scratch.recording());
  }

  @Override
  public void withFiles(Work<FileTree> work) throws IOException {
    Owner owner = new Owner(surroundings.user().uid(), surroundings.user().gid());
    try (Host host = open(null)) {
      recordDiscards(host);
      // Only this thread closes the host, so its files may be used outside the call.
      work.on(host.withVfs(vfs -> new VfsTree(vfs, owner)));
    }
  }

  @Override
  public void withMountPoint(Calls calls, Work<Path> work) throws IOException {
    Path sockets = surroundings.sockets().prepare(surroundings.user());
    ControlServer server = null;
    try (Host host = open(calls)) {
      Mount mount = host.mounter().mount(scratch.mountPoint(), plan.options());
      recordDiscards(host);
      // So that the program can run fxfs commands on its mount, umount included.
      server = ControlServer.start(host, mount, sockets, surroundings.user());
      Thread closer = new Thread(host::serve, "fxfs-bench-mount");
      closer.setDaemon(true);
      closer.setUncaughtExceptionHandler((thread, alsoThrownByClose) -> {});
      closer.start();
      work.on(scratch.mountPoint());
      if (mount.state() == Mount.State.MOUNTED) {
        // Unlike closing, this fails while the mount is in use, and its figures are incomplete.
        host.mounter().unmount(scratch.mountPoint());
      }
    } finally {
      if (server != null) {
        server.close();
      }
    }
  }

  @Override
  public void startMeasuring() {
    startNanos = System.nanoTime();
  }

  @Override
  public Traffic finishMeasuring() throws IOException {
    long endNanos = System.nanoTime();
    try (Writer trace = plan.trace() == null ? Writer.nullWriter() : scratch.appendToTrace()) {
      Analysis analysis = new Analysis(plan, workload, startNanos, endNanos, trace);
      recording.replay(
          event -> {
            scratch.checkInterrupt();
            analysis.accept(event);
          });
      return analysis.traffic();
    }
  }

  @Override
  public void close() throws IOException {
    recording.close();
  }

  private Host open(@Nullable Calls calls) {
    return Host.open(
        scratch.image(),
        /* readOnly= */ false,
        plan.options().engine(),
        device -> new RecordingDevice(device, recording, Purpose.DATA),
        calls);
  }

  /** Discards go to the model alone: holes in the image would only time the host. */
  private void recordDiscards(Host host) {
    if (plan.options().discard()) {
      host.withEngine(
          engine -> {
            engine.discardWith(
                (offsetBytes, lengthBytes) ->
                    recording.add(
                        Recording.Operation.DISCARD, Purpose.DATA, offsetBytes, lengthBytes));
            return true;
          });
    }
  }
}
