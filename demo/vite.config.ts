import { defineConfig } from 'vite'
import { VitePWA } from 'vite-plugin-pwa'

export default defineConfig({
  // With relative URLs and hash routes, one build works under any path of any static host.
  base: './',
  plugins: [
    VitePWA({
      manifest: {
        name: 'Offshoot',
        short_name: 'Offshoot',
        description: 'SQLite in the browser, stored in a real git repository.',
        theme_color: '#13704a',
        background_color: '#f7f7f4',
        icons: [
          { src: 'icon-192.png', sizes: '192x192', type: 'image/png' },
          { src: 'icon-512.png', sizes: '512x512', type: 'image/png' },
          { src: 'icon-512.png', sizes: '512x512', type: 'image/png', purpose: 'maskable' },
        ],
      },
      workbox: {
        globPatterns: ['**/*.{js,css,html,svg,wasm}'],
        ignoreURLParametersMatching: [/./],
        // A fallback would answer for the git server too.
        navigateFallback: null,
        clientsClaim: true,
      },
    }),
  ],
})
