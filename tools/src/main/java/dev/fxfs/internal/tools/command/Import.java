package dev.fxfs.internal.tools.command;

import dev.fxfs.internal.archive.Problems;
import dev.fxfs.internal.archive.Receiver;
import dev.fxfs.internal.archive.VolumeSink;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.tools.host.Host;
import dev.fxfs.internal.tools.host.VolumeChoice;
import java.util.function.Consumer;

/** Merges the tree that the client sends into a volume, durably. */
public record Import(VolumeChoice volume, VolumeSink.Settings settings, boolean grow)
    implements FileRequest<VolumeSink.Result> {
  @Override
  public Class<VolumeSink.Result> resultType() {
    return VolumeSink.Result.class;
  }

  @Override
  public boolean writes() {
    return true;
  }

  @Override
  public VolumeSink.Result run(Host host, Consumer<Event> events, Streams client) {
    if (grow && host.device().isBlockDevice()) {
      throw new FxfsException(
          ErrorCode.INVALID, host.path() + " is a block device; --grow enlarges image files only");
    }
    host.refuseNeedlessKey(volume);
    return FileRequest.super.run(host, events, client);
  }

  @Override
  public VolumeSink.Result runOn(FileAccess files, Consumer<Event> events, Streams client) {
    Problems problems = new Problems(line -> events.accept(new Event.Skipped(line)));
    return files.edit(
        grow,
        editor -> {
          VolumeSink sink = new VolumeSink(editor, settings, problems);
          try (Receiver receiver = new Receiver(sink, client.out())) {
            receiver.receiveFrom(client.in(), files::requireOpen);
          }
          return sink.result();
        });
  }
}
