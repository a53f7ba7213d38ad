package dev.fxfs.internal.nio;

import static java.nio.file.StandardCopyOption.ATOMIC_MOVE;
import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.UUID;
import java.util.stream.Stream;
import org.eclipse.jgit.internal.storage.dfs.DfsObjDatabase;
import org.eclipse.jgit.internal.storage.dfs.DfsOutputStream;
import org.eclipse.jgit.internal.storage.dfs.DfsPackDescription;
import org.eclipse.jgit.internal.storage.dfs.DfsReaderOptions;
import org.eclipse.jgit.internal.storage.dfs.DfsReftableDatabase;
import org.eclipse.jgit.internal.storage.dfs.DfsRepository;
import org.eclipse.jgit.internal.storage.dfs.DfsRepositoryDescription;
import org.eclipse.jgit.internal.storage.dfs.InMemoryRepository;
import org.eclipse.jgit.internal.storage.dfs.ReadableChannel;
import org.eclipse.jgit.internal.storage.pack.PackExt;
import org.eclipse.jgit.lib.RefDatabase;

/**
 * A bare repository in a directory of any provider. JGit's usual one needs {@code java.io.File}, so
 * this gives its DFS storage the files: packs and reftables, and a list of those that count.
 */
final class NioGitRepository extends DfsRepository {
  private final Path directory;
  private final Path list;
  private final Packs packs = new Packs();
  private final RefDatabase refs = new DfsReftableDatabase(this) {};

  NioGitRepository(Path directory) throws IOException {
    super(
        new InMemoryRepository.Builder()
            .setRepositoryDescription(new DfsRepositoryDescription(directory.toUri().toString())));
    this.directory = Files.createDirectories(directory);
    list = directory.resolve("list");
  }

  @Override
  public DfsObjDatabase getObjectDatabase() {
    return packs;
  }

  @Override
  public RefDatabase getRefDatabase() {
    return refs;
  }

  private Path fileOf(DfsPackDescription pack, PackExt extension) {
    return directory.resolve(pack.getFileName(extension));
  }

  private final class Packs extends DfsObjDatabase {
    Packs() {
      super(NioGitRepository.this, new DfsReaderOptions());
    }

    @Override
    protected DfsPackDescription newPack(PackSource source) {
      return new DfsPackDescription(getDescription(), UUID.randomUUID().toString(), source);
    }

    /** Each line has a name, a source, and a reftable's range of updates. */
    @Override
    protected synchronized List<DfsPackDescription> listPacks() throws IOException {
      List<DfsPackDescription> all = new ArrayList<>();
      for (String line : Files.exists(list) ? Files.readAllLines(list) : List.<String>of()) {
        String[] words = line.split(" ", -1);
        DfsPackDescription pack =
            new DfsPackDescription(getDescription(), words[0], PackSource.valueOf(words[1]))
                .setMinUpdateIndex(Long.parseLong(words[2]))
                .setMaxUpdateIndex(Long.parseLong(words[3]));
        for (PackExt extension : PackExt.values()) {
          if (Files.exists(fileOf(pack, extension))) {
            pack.addFileExt(extension);
            pack.setFileSize(extension, Files.size(fileOf(pack, extension)));
          }
        }
        all.add(pack);
      }
      return all;
    }

    /** It forces nothing, and relies on Fxfs to keep changes in their order. */
    @Override
    protected synchronized void commitPackImpl(
        Collection<DfsPackDescription> added, Collection<DfsPackDescription> replaced)
        throws IOException {
      Collection<DfsPackDescription> gone = replaced == null ? List.of() : replaced;
      List<String> lines =
          Stream.concat(added.stream(), listPacks().stream().filter(pack -> !gone.contains(pack)))
              .map(
                  pack ->
                      "%s %s %s %s"
                          .formatted(
                              pack.getFileName(PackExt.PACK).replace(".pack", ""),
                              pack.getPackSource(),
                              pack.getMinUpdateIndex(),
                              pack.getMaxUpdateIndex()))
              .toList();
      Files.move(Files.write(directory.resolve("draft"), lines), list, ATOMIC_MOVE);
      rollbackPack(gone);
      clearCache();
    }

    @Override
    protected void rollbackPack(Collection<DfsPackDescription> unwanted) {
      try {
        for (DfsPackDescription pack : unwanted) {
          for (PackExt extension : PackExt.values()) {
            Files.deleteIfExists(fileOf(pack, extension));
          }
        }
      } catch (IOException e) {
        throw new UncheckedIOException(e);
      }
    }

    @Override
    protected ReadableChannel openFile(DfsPackDescription pack, PackExt extension)
        throws IOException {
      return new Input(FileChannel.open(fileOf(pack, extension), READ));
    }

    @Override
    protected DfsOutputStream writeFile(DfsPackDescription pack, PackExt extension)
        throws IOException {
      FileChannel file = FileChannel.open(fileOf(pack, extension), CREATE, READ, WRITE);
      return new DfsOutputStream() {
        @Override
        public void write(byte[] bytes, int offset, int length) throws IOException {
          file.write(ByteBuffer.wrap(bytes, offset, length));
        }

        @Override
        public int read(long position, ByteBuffer into) throws IOException {
          return file.read(into, position);
        }

        @Override
        public void close() throws IOException {
          file.close();
        }
      };
    }

    @Override
    public long getApproximateObjectCount() {
      return -1;
    }
  }

  private record Input(FileChannel file) implements ReadableChannel {
    @Override
    public int read(ByteBuffer into) throws IOException {
      return file.read(into);
    }

    @Override
    public long position() throws IOException {
      return file.position();
    }

    @Override
    public void position(long position) throws IOException {
      file.position(position);
    }

    @Override
    public long size() throws IOException {
      return file.size();
    }

    @Override
    public int blockSize() {
      return 0;
    }

    @Override
    public void setReadAheadBytes(int bytes) {}

    @Override
    public boolean isOpen() {
      return file.isOpen();
    }

    @Override
    public void close() throws IOException {
      file.close();
    }
  }
}
