package dev.fxfs.internal.fuse.kernel;

import dev.fxfs.internal.posix.SharedMemory;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.CachePolicy;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Clock;
import java.util.ArrayList;
import java.util.List;

/**
 * Serves one {@link SharedMemory} on the directories a and b of the one given, strictly, and on c
 * and d, close-to-open. It prints "mounted", and then for each line of input how many transactions
 * a and c have run.
 */
public final class SharedMemoryServer {
  static final List<String> MOUNTS = List.of("a", "b", "c", "d");

  private SharedMemoryServer() {}

  public static void main(String[] args) throws IOException {
    SharedMemory shared = new SharedMemory();
    List<SharedMemory.Client> clients = new ArrayList<>();
    List<KernelMount> mounts = new ArrayList<>();
    for (String name : MOUNTS) {
      SharedMemory.Client client =
          shared.connect(clients.size() < 2 ? CachePolicy.STRICT : CachePolicy.CLOSE_TO_OPEN);
      clients.add(client);
      Path mountPoint = Files.createDirectory(Path.of(args[0], name));
      mounts.add(
          KernelMount.start(
              new Vfs(client, Clock.systemUTC()),
              new MountRequest("shared", mountPoint, false, true, List.of())));
    }
    System.out.println("mounted");
    for (int read = System.in.read(); read >= 0; read = System.in.read()) {
      System.out.println(clients.get(0).transactions() + clients.get(2).transactions());
    }
    mounts.forEach(KernelMount::abort);
    mounts.forEach(KernelMount::awaitEnd);
  }
}
