import { provideDatabase } from 'offshoot/vue'
import { createApp } from 'vue'
import App from './App.vue'
import { opening } from './db.js'

const app = createApp(App)
provideDatabase(opening, app)
app.mount('#app')
