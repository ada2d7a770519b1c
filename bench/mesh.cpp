// Triangulates each 257 x 257 grid of float32 in a file, and prints the seconds and the triangles.

#include <chrono>
#include <cstdlib>
#include <fstream>
#include <iostream>

#include "raster/triangulation.h"

int main(int argc, char** argv) {
  if (argc != 3) return 2;
  std::ifstream file(argv[1], std::ios::binary);
  const float error = std::strtof(argv[2], nullptr);
  std::vector<float> grid(talus::kMeshSide * talus::kMeshSide);
  std::chrono::duration<double> spent{};
  std::size_t triangles = 0;
  while (file.read(reinterpret_cast<char*>(grid.data()),
                   static_cast<std::streamsize>(grid.size() * sizeof(float)))) {
    const auto began = std::chrono::steady_clock::now();
    triangles += talus::triangulate(grid, error).size();
    spent += std::chrono::steady_clock::now() - began;
  }
  std::cout << spent.count() << ' ' << triangles << '\n';
}
